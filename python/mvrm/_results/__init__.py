"""From the sampler's draws to answers: labels, summaries, diagnostics, predictions and scores."""
