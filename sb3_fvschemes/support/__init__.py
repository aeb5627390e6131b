"""What every layer uses: files, text, options, limits, the machine and figures."""
