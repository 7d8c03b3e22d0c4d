"""From what instruments recorded, as plain values, to the ratio of two fluxes. Nothing here opens a file."""
