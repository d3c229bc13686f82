"""Questions to a stored result: rates, paired ratios, the SNR at a rate, gains in dB."""
