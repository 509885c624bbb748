from benchmarks.analysis.measures import main

if __name__ == "__main__":
    main()
