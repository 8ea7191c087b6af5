"""What `mep run` needs to stay up for years on a PC."""
