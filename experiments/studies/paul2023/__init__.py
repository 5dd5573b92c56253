"""Paul et al. (2023): uncertain density in conjunctions."""
