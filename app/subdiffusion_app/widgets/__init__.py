"""The Panel components of the dashboard. None of them depends on a particular tab."""
