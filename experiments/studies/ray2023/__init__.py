"""Ray et al. (2023): the error budget of a retrieval."""
