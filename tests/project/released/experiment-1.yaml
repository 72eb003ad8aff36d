pairs: [[4, 90]]
controllers: [benchmark, mps]
