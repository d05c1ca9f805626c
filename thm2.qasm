OPENQASM 3.0;
include "stdgates.inc";
gate share_a1_b1_0 _gate_q_0, _gate_q_1 {
  ry(pi/2) _gate_q_0;
  cx _gate_q_0, _gate_q_1;
}
gate subtract_1 _gate_q_0, _gate_q_1, _gate_q_2 {
  cx _gate_q_0, _gate_q_1;
  cx _gate_q_2, _gate_q_1;
}
gate shift_2 _gate_q_0 {
  x _gate_q_0;
}
gate share_a2_c1_3 _gate_q_0, _gate_q_1 {
  ry(pi/2) _gate_q_0;
  cx _gate_q_0, _gate_q_1;
}
gate subtract_4 _gate_q_0, _gate_q_1 {
  cx _gate_q_0, _gate_q_1;
}
gate shift_5 _gate_q_0 {
  x _gate_q_0;
}
gate M3_6 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4 {
  ry(3*pi/8) _gate_q_4;
  cx _gate_q_2, _gate_q_4;
  ry(-pi/8) _gate_q_4;
  cx _gate_q_0, _gate_q_4;
  ry(pi/8) _gate_q_4;
  cx _gate_q_3, _gate_q_4;
  ry(pi/8) _gate_q_4;
  cx _gate_q_0, _gate_q_4;
  ry(-pi/8) _gate_q_4;
  cx _gate_q_2, _gate_q_4;
  ry(-pi/8) _gate_q_4;
  cx _gate_q_0, _gate_q_4;
  ry(3*pi/8) _gate_q_4;
  cx _gate_q_1, _gate_q_4;
  ry(-pi/4) _gate_q_4;
  cx _gate_q_3, _gate_q_4;
  ry(-pi/4) _gate_q_4;
  cx _gate_q_1, _gate_q_4;
  ry(-pi/8) _gate_q_4;
}
gate M31_7 _gate_q_0 {
  x _gate_q_0;
}
gate Fourier_A1_k0_8 _gate_q_0, _gate_q_1 {
  cx _gate_q_0, _gate_q_1;
  ry(-pi) _gate_q_1;
  h _gate_q_0;
}
gate Fourier_A1_k0_9 _gate_q_0 {
  h _gate_q_0;
}
gate Fourier_A3_k0_10 _gate_q_0, _gate_q_1 {
  cx _gate_q_0, _gate_q_1;
  ry(-pi) _gate_q_1;
  h _gate_q_0;
}
gate Fourier_A3_k0_11 _gate_q_0 {
  h _gate_q_0;
}
gate M41_12 _gate_q_0, _gate_q_1, _gate_q_2 {
  ry(pi) _gate_q_2;
  cx _gate_q_0, _gate_q_2;
  cx _gate_q_1, _gate_q_2;
}
gate Fourier_B2_k0_13 _gate_q_0 {
  h _gate_q_0;
}
gate Fourier_B2_k0_14 _gate_q_0, _gate_q_1 {
  cx _gate_q_0, _gate_q_1;
  ry(-pi) _gate_q_1;
  h _gate_q_0;
}
gate Fourier_B1_k0_15 _gate_q_0 {
  h _gate_q_0;
}
gate Fourier_B1_k0_16 _gate_q_0, _gate_q_1 {
  cx _gate_q_0, _gate_q_1;
  ry(-pi) _gate_q_1;
  h _gate_q_0;
}
gate erase_a2_17 _gate_q_0 {
  h _gate_q_0;
}
gate M61_18 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3 {
  ry(pi/4) _gate_q_3;
  cx _gate_q_2, _gate_q_3;
  ry(pi/4) _gate_q_3;
  cx _gate_q_0, _gate_q_3;
  cx _gate_q_1, _gate_q_3;
  ry(-pi/4) _gate_q_3;
  cx _gate_q_2, _gate_q_3;
  ry(-pi/4) _gate_q_3;
}
gate Fourier_A2_k0_19 _gate_q_0, _gate_q_1 {
  cx _gate_q_0, _gate_q_1;
  ry(-pi) _gate_q_1;
  h _gate_q_0;
}
gate Fourier_A2_k0_20 _gate_q_0 {
  h _gate_q_0;
}
gate erase_a1_21 _gate_q_0 {
  h _gate_q_0;
}
gate Fourier_B3_k0_22 _gate_q_0 {
  h _gate_q_0;
}
gate Fourier_B3_k0_23 _gate_q_0, _gate_q_1 {
  cx _gate_q_0, _gate_q_1;
  ry(-pi) _gate_q_1;
  h _gate_q_0;
}
bit[4] r0_hits;
bit[1] r1_M1;
bit[1] r2_M2;
bit[1] r3_hits;
bit[7] readout;
bit[10] idle;
qubit[2] A;
qubit[2] B;
qubit[2] C;
qubit[3] anc_A;
qubit[1] anc_B;
qubit[1] anc_C;
reset anc_A[0];
reset anc_A[1];
reset anc_A[2];
reset anc_B[0];
reset anc_C[0];
r0_hits[1] = measure anc_C[0];
r0_hits[2] = measure anc_C[0];
r0_hits[3] = measure anc_C[0];
r3_hits[0] = measure anc_C[0];
readout[0] = measure anc_C[0];
readout[1] = measure anc_C[0];
readout[2] = measure anc_C[0];
readout[3] = measure anc_C[0];
readout[4] = measure anc_C[0];
readout[5] = measure anc_C[0];
readout[6] = measure anc_C[0];
idle[0] = measure anc_C[0];
idle[1] = measure anc_C[0];
idle[2] = measure anc_C[0];
idle[3] = measure anc_C[0];
idle[4] = measure anc_C[0];
idle[5] = measure anc_C[0];
idle[6] = measure anc_C[0];
idle[7] = measure anc_C[0];
idle[8] = measure anc_C[0];
idle[9] = measure anc_C[0];
reset anc_C[0];
share_a1_b1_0 anc_A[0], anc_B[0];
subtract_1 B[0], anc_B[0], B[1];
r1_M1[0] = measure anc_B[0];
if (r1_M1 == 1) {
  shift_2 anc_A[0];
}
share_a2_c1_3 anc_A[1], anc_C[0];
subtract_4 C[1], anc_C[0];
r2_M2[0] = measure anc_C[0];
if (r2_M2[0]) {
  x anc_C[0];
}
if (r2_M2 == 1) {
  shift_5 anc_A[1];
}
M3_6 A[0], A[1], anc_A[0], anc_A[1], anc_A[2];
r0_hits[0] = measure anc_A[2];
if (r0_hits[0]) {
  M31_7 anc_A[0];
  r3_hits[0] = measure anc_A[0];
  M31_7 anc_A[0];
  if (r3_hits[0]) {
    Fourier_A1_k0_8 A[0], A[1];
    Fourier_A1_k0_9 C[0];
    readout[0] = measure A[0];
    readout[1] = measure B[0];
    readout[2] = measure B[1];
    readout[3] = measure C[1];
    readout[4] = measure C[0];
    readout[5] = measure anc_A[1];
    readout[6] = measure anc_A[0];
  }
  if (r3_hits == 0) {
    Fourier_A3_k0_10 B[0], B[1];
    Fourier_A3_k0_11 C[0];
    readout[0] = measure B[0];
    readout[1] = measure B[1];
    readout[2] = measure C[1];
    readout[3] = measure C[0];
    readout[4] = measure anc_A[1];
    readout[5] = measure anc_A[0];
  }
}
if (r0_hits == 0) {
  M41_12 C[0], C[1], anc_C[0];
  r0_hits[1] = measure anc_C[0];
  if (r0_hits[1]) {
    Fourier_B2_k0_13 A[0];
    Fourier_B2_k0_14 B[0], B[1];
    readout[0] = measure A[0];
    readout[1] = measure A[1];
    readout[2] = measure B[0];
    readout[3] = measure B[1];
    readout[4] = measure anc_A[1];
    readout[5] = measure anc_A[0];
  }
}
if (r0_hits == 0) {
  r0_hits[2] = measure B[1];
  if (r0_hits[2]) {
    Fourier_B1_k0_15 A[0];
    Fourier_B1_k0_16 C[0], C[1];
    erase_a2_17 anc_A[1];
    readout[0] = measure A[0];
    readout[1] = measure A[1];
    readout[2] = measure C[0];
    readout[3] = measure anc_A[1];
    readout[4] = measure anc_A[0];
  }
}
if (r0_hits == 0) {
  M61_18 A[0], A[1], anc_A[1], anc_A[2];
  r0_hits[3] = measure anc_A[2];
  if (r0_hits[3]) {
    Fourier_A2_k0_19 A[0], A[1];
    Fourier_A2_k0_20 B[0];
    erase_a1_21 anc_A[0];
    readout[0] = measure A[0];
    readout[1] = measure B[0];
    readout[2] = measure anc_A[0];
    readout[3] = measure C[0];
    readout[4] = measure anc_A[1];
  }
}
if (r0_hits == 0) {
  Fourier_B3_k0_22 B[0];
  Fourier_B3_k0_23 C[0], C[1];
  erase_a2_17 anc_A[1];
  erase_a1_21 anc_A[0];
  readout[0] = measure A[0];
  readout[1] = measure B[0];
  readout[2] = measure anc_A[0];
  readout[3] = measure C[0];
  readout[4] = measure anc_A[1];
}
// locc-circuits {"owners":{"A":"A","B":"B","C":"C","anc_A":"A","anc_B":"B","anc_C":"C"},"version":2,"encoding":{"A":[0,1,2],"B":[0,1,2],"C":[0,1,2]},"decoder":{"version":2,"registers":[{"name":"r0_hits","size":4},{"name":"r1_M1","size":1},{"name":"r2_M2","size":1},{"name":"r3_hits","size":1},{"name":"readout","size":7},{"name":"idle","size":10}],"rules":[{"kind":"share","parties":["A","B"],"rank":2,"weights":null},{"kind":"share","parties":["A","C"],"rank":2,"weights":null},{"kind":"branch","bits":[0],"arms":{"0":[],"1":[{"kind":"branch","bits":[6],"arms":{"0":[],"1":[{"kind":"name","readings":[{"bits":[7],"outcomes":[0,1]},{"bits":[8,9],"outcomes":[0,1,1,null]},{"bits":[10,11],"outcomes":[0,2,1,2]}],"names":{"0,0,1":"A1_k0_i1_j0","1,0,0":"A1_k0_i0_j1","1,0,1":"A1_k0_i1_j1"},"otherwise":"stopper"}]}},{"kind":"name","readings":[{"bits":[],"outcomes":[0]},{"bits":[7,8],"outcomes":[0,1,2,2]},{"bits":[9,10],"outcomes":[0,2,1,2]}],"names":{"0,0,1":"A3_k0_i1_j0","0,1,0":"A3_k0_i0_j1","0,1,1":"A3_k0_i1_j1"},"otherwise":"stopper"}]}},{"kind":"branch","bits":[1],"arms":{"0":[],"1":[{"kind":"name","readings":[{"bits":[7,8],"outcomes":[0,1,2,2]},{"bits":[9,10],"outcomes":[0,1,2,2]},{"bits":[],"outcomes":[0]}],"names":{"0,1,0":"B2_k0_i0_j1","1,0,0":"B2_k0_i1_j0","1,1,0":"B2_k0_i1_j1"},"otherwise":"stopper"}]}},{"kind":"branch","bits":[2],"arms":{"0":[],"1":[{"kind":"name","readings":[{"bits":[7,8],"outcomes":[0,1,2,2]},{"bits":[],"outcomes":[0]},{"bits":[9,10],"outcomes":[0,1,1,0]}],"names":{"0,0,1":"B1_k0_i0_j1","1,0,0":"B1_k0_i1_j0","1,0,1":"B1_k0_i1_j1"},"otherwise":"stopper"}]}},{"kind":"branch","bits":[3],"arms":{"0":[],"1":[{"kind":"name","readings":[{"bits":[7],"outcomes":[0,1]},{"bits":[8,9],"outcomes":[0,1,1,0]},{"bits":[10],"outcomes":[0,1]}],"names":{"0,1,0":"A2_k0_i1_j0","1,0,0":"A2_k0_i0_j1","1,1,0":"A2_k0_i1_j1"},"otherwise":"stopper"}]}},{"kind":"name","readings":[{"bits":[7],"outcomes":[0,1]},{"bits":[8,9],"outcomes":[0,1,1,0]},{"bits":[10,11],"outcomes":[0,1,1,0]}],"names":{"0,0,1":"B3_k0_i0_j1","0,1,0":"B3_k0_i1_j0","0,1,1":"B3_k0_i1_j1"},"otherwise":"stopper"}]}}
