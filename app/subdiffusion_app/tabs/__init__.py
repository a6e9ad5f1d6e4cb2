"""One folder for each tab of the dashboard, and the code that several tabs share."""
