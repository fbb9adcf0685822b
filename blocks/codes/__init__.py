"""Error-correcting codes, interleavers, and the demappers that give decoders their LLRs."""
