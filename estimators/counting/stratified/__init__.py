"""Coarse/fine stratified sampling (Serena et al., 2009): a cheap model marks the trials that a costly one must run.

Every trial goes through the fast system. Those in which it errs, the marked stratum, all go through the true system
too. Of the rest, the quiet stratum, a random share does, and each error there counts for one over that share. The
share is fixed within a round and follows from the earlier ones, so the sum is unbiased whatever the fast system does.
"""
