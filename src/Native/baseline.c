// Refuses a processor below x86-64-v<LEVEL> with one line and exit code 2, where the runtime would abort with a core dump.
// It is C because no managed code can run on such a processor.
#include <cpuid.h>
#include <stdio.h>
#include <unistd.h>

static int has(unsigned bits, unsigned wanted)
{
    return (bits & wanted) == wanted;
}

// The built-in test also asks whether the operating system saves the wide registers.
static int has_v3(void)
{
    unsigned a, b, c, d;
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi") && __builtin_cpu_supports("bmi2")
        && __get_cpuid(1, &a, &b, &c, &d) && has(c, bit_FMA | bit_F16C | bit_MOVBE)
        && __get_cpuid(0x80000001, &a, &b, &c, &d) && has(c, bit_LZCNT);
}

static int has_v4(void)
{
    return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512cd")
        && __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl");
}

__attribute__((constructor)) static void check_baseline(void)
{
    __builtin_cpu_init();
    const char *missing = LEVEL >= 3 && !has_v3() ? "AVX2 and BMI2" : LEVEL >= 4 && !has_v4() ? "AVX-512" : NULL;
    if (missing)
    {
        fprintf(stderr, "histosort: this native build needs a processor with %s (x86-64-v%d); "
            "use the ordinary build, which is made with -p:Native=false\n", missing, LEVEL);
        _exit(2);
    }
}
