SHRUNK = {"dqpsk_wdm": {"spans": 1, "channels": 3, "frame_symbols": 16}}
