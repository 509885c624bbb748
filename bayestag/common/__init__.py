"""What every package uses: names, limits, checks of arguments, display and safe writing."""
