"""What a reconstruction is: classic and learned schemes, their file, their analysis and exports."""
