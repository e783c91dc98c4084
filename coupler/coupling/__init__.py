"""From a validated study to models, links and loops that solve one year."""
