"""Tests a block's behaviour against its declaration, on which every weight and guard word rests."""
