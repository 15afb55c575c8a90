"""Fast joint latent space models with covariate selection."""
