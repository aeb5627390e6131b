"""Will a scheme blow up? Long trials, and a search for its worst input."""
