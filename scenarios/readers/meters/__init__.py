"""What meters deliver: import and export `channels`, and the formats `green_button` and `nem12`."""
