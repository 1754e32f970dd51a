/* What differs between x86-64 and AArch64. It is read once with the headers of each. */
#include <asm/fcntl.h>
#include <asm/unistd.h>

/* Linux 6.5 added it, with one number for all architectures. */
#ifndef __NR_cachestat
#define __NR_cachestat 451
#endif
