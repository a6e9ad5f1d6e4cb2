"""Real samples: the outflow of a soil column after a pulse of tritium, and after one of boron.

M. Th. van Genuchten measured them in 1974. The numbers are from the examples of CXTFIT 2.1, by
Toride, Leij and van Genuchten. Time is in pore volumes, and the outlet is at x = 1.
"""

CREDIT = "Measured by M. Th. van Genuchten (1974); from the examples of CXTFIT 2.1"
PULSES = {"tritium": 3.102, "boron": 6.494}  # how long the inlet had u = 1
COLUMNS = {
    "tritium": """\
Pore volumes,C/C0
0.512,0.001
0.599,0.016
0.686,0.082
0.73,0.138
0.817,0.296
0.904,0.465
0.992,0.593
1.079,0.685
1.166,0.764
1.253,0.806
1.34,0.85
1.428,0.901
1.558,0.915
1.646,0.923
1.754,0.947
2.016,0.967
2.604,0.981
3.125,1.0
3.342,0.986
3.516,1.015
3.712,0.971
3.842,0.838
3.951,0.638
4.038,0.48
4.125,0.353
4.255,0.236
4.386,0.166
4.516,0.118
4.777,0.066
5.037,0.038
5.385,0.018
5.818,0.008
6.251,0.004
6.791,0.002
7.331,0.006
7.439,0.0003
""",
    "boron": """\
Pore volumes,C/C0
1.8,0.015
1.95,0.075
2.1,0.17
2.25,0.265
2.4,0.34
2.6,0.43
2.85,0.535
3.15,0.62
3.5,0.687
4.0,0.738
4.6,0.777
5.3,0.819
6.0,0.852
6.7,0.88
7.3,0.882
7.75,0.852
8.0,0.776
8.25,0.699
8.55,0.621
8.9,0.527
9.3,0.433
9.8,0.357
10.5,0.269
11.5,0.186
12.7,0.133
14.0,0.09
15.5,0.054
17.0,0.04
18.5,0.029
20.0,0.025
""",
}
