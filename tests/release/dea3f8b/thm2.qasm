OPENQASM 3.0;
include "stdgates.inc";
gate prepare_A _gate_q_0, _gate_q_1 {
  ry(pi/2) _gate_q_1;
  ry(pi) _gate_q_0;
  cx _gate_q_1, _gate_q_0;
}
gate prepare_B _gate_q_0, _gate_q_1 {
}
gate prepare_C _gate_q_0, _gate_q_1 {
  ry(pi/2) _gate_q_0;
  rz(pi) _gate_q_0;
}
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
gate M31_6 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3, _gate_q_4 {
  ry(3*pi/8) _gate_q_4;
  cx _gate_q_2, _gate_q_4;
  ry(-pi/8) _gate_q_4;
  cx _gate_q_3, _gate_q_4;
  ry(-pi/8) _gate_q_4;
  cx _gate_q_2, _gate_q_4;
  ry(-pi/8) _gate_q_4;
  cx _gate_q_0, _gate_q_4;
  cx _gate_q_1, _gate_q_4;
  ry(pi/8) _gate_q_4;
  cx _gate_q_2, _gate_q_4;
  ry(pi/8) _gate_q_4;
  cx _gate_q_3, _gate_q_4;
  ry(pi/8) _gate_q_4;
  cx _gate_q_2, _gate_q_4;
  ry(-3*pi/8) _gate_q_4;
}
gate erase_a1_7 _gate_q_0 {
  h _gate_q_0;
}
gate phase_8 _gate_q_0, _gate_q_1 {
  rz(pi) _gate_q_0;
  rz(pi) _gate_q_1;
}
gate erase_a2_9 _gate_q_0 {
  h _gate_q_0;
}
gate phase_10 _gate_q_0, _gate_q_1 {
  rz(pi) _gate_q_1;
}
gate Fourier_A1_k0_11 _gate_q_0, _gate_q_1 {
  cx _gate_q_0, _gate_q_1;
  h _gate_q_0;
}
gate Fourier_A1_k0_12 _gate_q_0, _gate_q_1 {
  h _gate_q_0;
}
gate M32_13 _gate_q_0, _gate_q_1, _gate_q_2 {
  ry(3*pi/4) _gate_q_2;
  cx _gate_q_0, _gate_q_2;
  ry(-pi/4) _gate_q_2;
  cx _gate_q_1, _gate_q_2;
  ry(-pi/4) _gate_q_2;
  cx _gate_q_0, _gate_q_2;
  ry(-pi/4) _gate_q_2;
}
gate Fourier_A3_k0_14 _gate_q_0, _gate_q_1 {
  cx _gate_q_0, _gate_q_1;
  h _gate_q_0;
}
gate Fourier_A3_k0_15 _gate_q_0, _gate_q_1 {
  h _gate_q_0;
}
gate M41_16 _gate_q_0, _gate_q_1, _gate_q_2 {
  ry(pi) _gate_q_2;
  cx _gate_q_0, _gate_q_2;
  cx _gate_q_1, _gate_q_2;
}
gate Fourier_B2_k0_17 _gate_q_0, _gate_q_1 {
  h _gate_q_0;
}
gate Fourier_B2_k0_18 _gate_q_0, _gate_q_1 {
  cx _gate_q_0, _gate_q_1;
  h _gate_q_0;
}
gate Fourier_B1_k0_19 _gate_q_0, _gate_q_1 {
  h _gate_q_0;
}
gate Fourier_B1_k0_20 _gate_q_0, _gate_q_1 {
  cx _gate_q_0, _gate_q_1;
  h _gate_q_0;
}
gate M61_21 _gate_q_0, _gate_q_1, _gate_q_2, _gate_q_3 {
  ry(pi/4) _gate_q_3;
  cx _gate_q_2, _gate_q_3;
  ry(pi/4) _gate_q_3;
  cx _gate_q_0, _gate_q_3;
  cx _gate_q_1, _gate_q_3;
  ry(-pi/4) _gate_q_3;
  cx _gate_q_2, _gate_q_3;
  ry(-pi/4) _gate_q_3;
}
gate Fourier_A2_k0_22 _gate_q_0, _gate_q_1 {
  cx _gate_q_0, _gate_q_1;
  h _gate_q_0;
}
gate Fourier_A2_k0_23 _gate_q_0, _gate_q_1 {
  h _gate_q_0;
}
gate Fourier_B3_k0_24 _gate_q_0, _gate_q_1 {
  h _gate_q_0;
}
gate Fourier_B3_k0_25 _gate_q_0, _gate_q_1 {
  cx _gate_q_0, _gate_q_1;
  h _gate_q_0;
}
bit[5] r0_hits;
bit[1] r1_M1;
bit[1] r2_M2;
bit[1] r3_erase_a1;
bit[1] r4_erase_a2;
bit[6] r5_out;
qubit[2] A;
qubit[2] B;
qubit[2] C;
qubit[3] anc_A;
qubit[1] anc_B;
qubit[1] anc_C;
prepare_A A[0], A[1];
prepare_B B[0], B[1];
prepare_C C[0], C[1];
r0_hits[1] = measure anc_C[0];
r0_hits[2] = measure anc_C[0];
r0_hits[3] = measure anc_C[0];
r0_hits[4] = measure anc_C[0];
r3_erase_a1[0] = measure anc_C[0];
r4_erase_a2[0] = measure anc_C[0];
r5_out[0] = measure anc_C[0];
r5_out[1] = measure anc_C[0];
r5_out[2] = measure anc_C[0];
r5_out[3] = measure anc_C[0];
r5_out[4] = measure anc_C[0];
r5_out[5] = measure anc_C[0];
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
M31_6 A[0], A[1], anc_A[0], anc_A[1], anc_A[2];
r0_hits[0] = measure anc_A[2];
if (r0_hits[0]) {
  erase_a1_7 anc_A[0];
  r3_erase_a1[0] = measure anc_A[0];
  if (r3_erase_a1[0]) {
    phase_8 B[0], B[1];
  }
  erase_a2_9 anc_A[1];
  r4_erase_a2[0] = measure anc_A[1];
  if (r4_erase_a2[0]) {
    phase_10 C[0], C[1];
  }
  Fourier_A1_k0_11 A[0], A[1];
  Fourier_A1_k0_12 C[0], C[1];
  r5_out[0] = measure A[0];
  r5_out[1] = measure A[1];
  r5_out[2] = measure B[0];
  r5_out[3] = measure B[1];
  r5_out[4] = measure C[0];
  r5_out[5] = measure C[1];
}
if (r0_hits == 0) {
  M32_13 A[1], anc_A[1], anc_A[2];
  r0_hits[1] = measure anc_A[2];
  if (r0_hits[1]) {
    erase_a1_7 anc_A[0];
    r3_erase_a1[0] = measure anc_A[0];
    if (r3_erase_a1[0]) {
      phase_8 B[0], B[1];
    }
    erase_a2_9 anc_A[1];
    r4_erase_a2[0] = measure anc_A[1];
    if (r4_erase_a2[0]) {
      phase_10 C[0], C[1];
    }
    Fourier_A3_k0_14 B[0], B[1];
    Fourier_A3_k0_15 C[0], C[1];
    r5_out[0] = measure A[0];
    r5_out[1] = measure A[1];
    r5_out[2] = measure B[0];
    r5_out[3] = measure B[1];
    r5_out[4] = measure C[0];
    r5_out[5] = measure C[1];
  }
}
if (r0_hits == 0) {
  M41_16 C[0], C[1], anc_C[0];
  r0_hits[2] = measure anc_C[0];
  if (r0_hits[2]) {
    erase_a1_7 anc_A[0];
    r3_erase_a1[0] = measure anc_A[0];
    if (r3_erase_a1[0]) {
      phase_8 B[0], B[1];
    }
    erase_a2_9 anc_A[1];
    r4_erase_a2[0] = measure anc_A[1];
    if (r4_erase_a2[0]) {
      phase_10 C[0], C[1];
    }
    Fourier_B2_k0_17 A[0], A[1];
    Fourier_B2_k0_18 B[0], B[1];
    r5_out[0] = measure A[0];
    r5_out[1] = measure A[1];
    r5_out[2] = measure B[0];
    r5_out[3] = measure B[1];
    r5_out[4] = measure C[0];
    r5_out[5] = measure C[1];
  }
}
if (r0_hits == 0) {
  r0_hits[3] = measure B[1];
  if (r0_hits[3]) {
    erase_a1_7 anc_A[0];
    r3_erase_a1[0] = measure anc_A[0];
    if (r3_erase_a1[0]) {
      phase_8 B[0], B[1];
    }
    erase_a2_9 anc_A[1];
    r4_erase_a2[0] = measure anc_A[1];
    if (r4_erase_a2[0]) {
      phase_10 C[0], C[1];
    }
    Fourier_B1_k0_19 A[0], A[1];
    Fourier_B1_k0_20 C[0], C[1];
    r5_out[0] = measure A[0];
    r5_out[1] = measure A[1];
    r5_out[2] = measure B[0];
    r5_out[3] = measure B[1];
    r5_out[4] = measure C[0];
    r5_out[5] = measure C[1];
  }
}
if (r0_hits == 0) {
  M61_21 A[0], A[1], anc_A[1], anc_A[2];
  r0_hits[4] = measure anc_A[2];
  if (r0_hits[4]) {
    erase_a1_7 anc_A[0];
    r3_erase_a1[0] = measure anc_A[0];
    if (r3_erase_a1[0]) {
      phase_8 B[0], B[1];
    }
    erase_a2_9 anc_A[1];
    r4_erase_a2[0] = measure anc_A[1];
    if (r4_erase_a2[0]) {
      phase_10 C[0], C[1];
    }
    Fourier_A2_k0_22 A[0], A[1];
    Fourier_A2_k0_23 B[0], B[1];
    r5_out[0] = measure A[0];
    r5_out[1] = measure A[1];
    r5_out[2] = measure B[0];
    r5_out[3] = measure B[1];
    r5_out[4] = measure C[0];
    r5_out[5] = measure C[1];
  }
}
if (r0_hits == 0) {
  erase_a1_7 anc_A[0];
  r3_erase_a1[0] = measure anc_A[0];
  if (r3_erase_a1[0]) {
    phase_8 B[0], B[1];
  }
  erase_a2_9 anc_A[1];
  r4_erase_a2[0] = measure anc_A[1];
  if (r4_erase_a2[0]) {
    phase_10 C[0], C[1];
  }
  Fourier_B3_k0_24 B[0], B[1];
  Fourier_B3_k0_25 C[0], C[1];
  r5_out[0] = measure A[0];
  r5_out[1] = measure A[1];
  r5_out[2] = measure B[0];
  r5_out[3] = measure B[1];
  r5_out[4] = measure C[0];
  r5_out[5] = measure C[1];
}
// locc-circuits {"owners":{"A":"A","B":"B","C":"C","anc_A":"A","anc_B":"B","anc_C":"C"},"version":2,"decoder":{"version":2,"registers":[{"name":"r0_hits","size":5},{"name":"r1_M1","size":1},{"name":"r2_M2","size":1},{"name":"r3_erase_a1","size":1},{"name":"r4_erase_a2","size":1},{"name":"r5_out","size":6}],"rules":[{"kind":"share","parties":["A","B"],"rank":2,"weights":null},{"kind":"share","parties":["A","C"],"rank":2,"weights":null},{"kind":"branch","bits":[0],"arms":{"0":[],"1":[{"kind":"name","readings":[{"bits":[9,10],"outcomes":[2,2,0,1]},{"bits":[11,12],"outcomes":[0,1,1,null]},{"bits":[13,14],"outcomes":[0,1,2,2]}],"names":{"0,0,1":"A1_k0_i1_j0","1,0,0":"A1_k0_i0_j1","1,0,1":"A1_k0_i1_j1"},"otherwise":"stopper"}]}},{"kind":"branch","bits":[1],"arms":{"0":[],"1":[{"kind":"name","readings":[{"bits":[9,10],"outcomes":[1,1,0,null]},{"bits":[11,12],"outcomes":[2,2,0,1]},{"bits":[13,14],"outcomes":[0,1,2,2]}],"names":{"0,0,1":"A3_k0_i1_j0","0,1,0":"A3_k0_i0_j1","0,1,1":"A3_k0_i1_j1"},"otherwise":"stopper"}]}},{"kind":"branch","bits":[2],"arms":{"0":[],"1":[{"kind":"name","readings":[{"bits":[9,10],"outcomes":[0,1,2,2]},{"bits":[11,12],"outcomes":[2,2,0,1]},{"bits":[13,14],"outcomes":[0,1,1,null]}],"names":{"0,1,0":"B2_k0_i0_j1","1,0,0":"B2_k0_i1_j0","1,1,0":"B2_k0_i1_j1"},"otherwise":"stopper"}]}},{"kind":"branch","bits":[3],"arms":{"0":[],"1":[{"kind":"name","readings":[{"bits":[9,10],"outcomes":[0,1,2,2]},{"bits":[11,12],"outcomes":[1,1,0,null]},{"bits":[13,14],"outcomes":[2,2,0,1]}],"names":{"0,0,1":"B1_k0_i0_j1","1,0,0":"B1_k0_i1_j0","1,0,1":"B1_k0_i1_j1"},"otherwise":"stopper"}]}},{"kind":"branch","bits":[4],"arms":{"0":[],"1":[{"kind":"name","readings":[{"bits":[9,10],"outcomes":[2,2,0,1]},{"bits":[11,12],"outcomes":[0,1,2,2]},{"bits":[13,14],"outcomes":[1,1,0,null]}],"names":{"0,1,0":"A2_k0_i1_j0","1,0,0":"A2_k0_i0_j1","1,1,0":"A2_k0_i1_j1"},"otherwise":"stopper"}]}},{"kind":"name","readings":[{"bits":[9,10],"outcomes":[0,1,1,null]},{"bits":[11,12],"outcomes":[0,1,2,2]},{"bits":[13,14],"outcomes":[2,2,0,1]}],"names":{"0,0,1":"B3_k0_i0_j1","0,1,0":"B3_k0_i1_j0","0,1,1":"B3_k0_i1_j1"},"otherwise":"stopper"}]}}
