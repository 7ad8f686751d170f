"""802.11ax waveforms: samples to and from frames and CSI."""
