"""One model's posterior: priors, samplers, diagnostics and leave-one-out."""
