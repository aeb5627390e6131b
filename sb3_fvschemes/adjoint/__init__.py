"""Going back through the solver's steps, to tell each agent what its action did."""
