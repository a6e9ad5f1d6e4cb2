"""The Data tab, which reads measurements from a file and fits α and κ to them."""
