"""The atlas: both tails and the length of every interval method, over many designs."""
