"""The PettingZoo environment, its observations and rewards, and its vectorization."""
