"""From CSI to carrier phase, fine CFO, sum phase and range."""
