"""What mvrm answers, beside established tools."""
