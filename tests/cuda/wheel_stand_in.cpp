// Stands for a library in one of NVIDIA's wheels.
extern "C" int wheel_answer() { return 42; }
