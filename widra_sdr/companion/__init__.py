"""GNU Radio Companion: starting it, and what the programs that it generates call."""
