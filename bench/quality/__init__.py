"""Statistical quality: error rates, held-out prediction and coverage."""
