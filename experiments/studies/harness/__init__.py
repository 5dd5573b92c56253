"""What every study stands on."""
