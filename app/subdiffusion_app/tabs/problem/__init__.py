"""The tab on which the whole problem is seen and edited, with a gallery of ready ones."""
