"""Steps, burns and smooth errors that would pass for drag."""
