"""The general method, which needs neither linear noise nor a margin."""
