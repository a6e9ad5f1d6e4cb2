"""The Order map tab, which shows the observed order in time for each α and γ."""
