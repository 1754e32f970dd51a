/* What differs between x86-64 and AArch64. It is read once with the headers of each. */
#include <asm/fcntl.h>
#include <asm/unistd.h>
