"""Any scenario keys against each other, over many seeds."""
