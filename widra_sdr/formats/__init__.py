"""Files: exchange logs, run folders, configs, recordings and packet captures."""
