"""The tab that puts the paper's statements to the test."""
