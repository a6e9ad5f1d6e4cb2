"""For each tab, the job that turns a state into screens. No widgets here, and no Panel."""
