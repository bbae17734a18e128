"""The core on a modelled network, with error measures and plots."""
