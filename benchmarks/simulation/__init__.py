"""The simulation study of Papageorgiou and Marshall (2020)."""
