"""The same links written without berflow, each as fast as its tool allows."""
