"""Many models at once: their ranking, their weights in Occam's window, and the averaged figures."""
