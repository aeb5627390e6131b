"""Five-cell agents that are rewarded for agreeing with their own policy on a finer grid."""
