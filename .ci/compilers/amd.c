// Makes a pipeline of each SPIR-V file with the first Vulkan driver, which is to be AMD's in Mesa, and fails if the
// compiler keeps a variable in memory for want of registers. It runs nothing, so it needs no card.
// Usage: amd ENTRY... compiles ENTRY.spv.
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <vulkan/vulkan.h>

// A kernel binds its parameters, and up to eight storage buffers.
enum { BINDINGS = 9, MOST_WORDS = 1 << 18, MOST_NAME = 256, MOST_STATISTICS = 64 };

static void require(bool holds, const char *what) {
    if (!holds) {
        fprintf(stderr, "cannot %s\n", what);
        exit(EXIT_FAILURE);
    }
}

static VkDevice open_device(void) {
    const VkApplicationInfo application = {VK_STRUCTURE_TYPE_APPLICATION_INFO, .apiVersion = VK_API_VERSION_1_2};
    const VkInstanceCreateInfo wanted = {VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO, .pApplicationInfo = &application};
    VkInstance instance = VK_NULL_HANDLE;
    require(vkCreateInstance(&wanted, NULL, &instance) == VK_SUCCESS, "load the driver");
    VkPhysicalDevice card = VK_NULL_HANDLE;
    uint32_t cards = 1;
    require(vkEnumeratePhysicalDevices(instance, &cards, &card) >= 0 && cards == 1, "find a card");

    const float priority = 1;
    const VkDeviceQueueCreateInfo queue = {VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, .queueCount = 1,
                                           .pQueuePriorities = &priority};
    const VkPhysicalDevicePipelineExecutablePropertiesFeaturesKHR statistics = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PIPELINE_EXECUTABLE_PROPERTIES_FEATURES_KHR, .pipelineExecutableInfo = true};
    const char *const extension = VK_KHR_PIPELINE_EXECUTABLE_PROPERTIES_EXTENSION_NAME;
    const VkDeviceCreateInfo info = {VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO, .pNext = &statistics,
                                     .queueCreateInfoCount = 1,            .pQueueCreateInfos = &queue,
                                     .enabledExtensionCount = 1,           .ppEnabledExtensionNames = &extension};
    VkDevice device = VK_NULL_HANDLE;
    require(vkCreateDevice(card, &info, NULL, &device) == VK_SUCCESS, "open the card");
    return device;
}

static VkPipelineLayout layout_on(VkDevice device) {
    VkDescriptorSetLayoutBinding bindings[BINDINGS];
    for (uint32_t binding = 0; binding < BINDINGS; binding++) {
        const VkDescriptorType type = binding ? VK_DESCRIPTOR_TYPE_STORAGE_BUFFER : VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER;
        bindings[binding] = (VkDescriptorSetLayoutBinding){binding, type, 1, VK_SHADER_STAGE_COMPUTE_BIT, NULL};
    }
    const VkDescriptorSetLayoutCreateInfo set_info = {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO,
                                                      .bindingCount = BINDINGS, .pBindings = bindings};
    VkDescriptorSetLayout set = VK_NULL_HANDLE;
    require(vkCreateDescriptorSetLayout(device, &set_info, NULL, &set) == VK_SUCCESS, "lay out the bindings");
    const VkPipelineLayoutCreateInfo info = {VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO, .setLayoutCount = 1,
                                             .pSetLayouts = &set};
    VkPipelineLayout layout = VK_NULL_HANDLE;
    require(vkCreatePipelineLayout(device, &info, NULL, &layout) == VK_SUCCESS, "lay out a pipeline");
    return layout;
}

static VkPipeline compile(VkDevice device, VkPipelineLayout layout, const char *entry) {
    static uint32_t code[MOST_WORDS];
    char path[MOST_NAME];
    snprintf(path, sizeof path, "%s.spv", entry);
    FILE *file = fopen(path, "rb");
    require(file != NULL, "read a kernel");
    const VkShaderModuleCreateInfo module = {VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO,
                                             .codeSize = fread(code, 1, sizeof code, file), .pCode = code};
    fclose(file);
    VkComputePipelineCreateInfo info = {
        VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO,
        .flags = VK_PIPELINE_CREATE_CAPTURE_STATISTICS_BIT_KHR,
        .stage = {VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO, .stage = VK_SHADER_STAGE_COMPUTE_BIT,
                  .pName = entry},
        .layout = layout,
    };
    require(vkCreateShaderModule(device, &module, NULL, &info.stage.module) == VK_SUCCESS, "load a kernel");
    VkPipeline pipeline = VK_NULL_HANDLE;
    require(vkCreateComputePipelines(device, VK_NULL_HANDLE, 1, &info, NULL, &pipeline) == VK_SUCCESS, "compile");
    return pipeline;
}

static unsigned long statistic(VkDevice device, VkPipeline pipeline, const char *name) {
    const PFN_vkGetPipelineExecutableStatisticsKHR get =
        (PFN_vkGetPipelineExecutableStatisticsKHR)vkGetDeviceProcAddr(device, "vkGetPipelineExecutableStatisticsKHR");
    const VkPipelineExecutableInfoKHR info = {VK_STRUCTURE_TYPE_PIPELINE_EXECUTABLE_INFO_KHR, .pipeline = pipeline};
    VkPipelineExecutableStatisticKHR all[MOST_STATISTICS] = {0};
    uint32_t count = MOST_STATISTICS;
    require(get(device, &info, &count, all) == VK_SUCCESS, "read the statistics");
    uint32_t place = 0;
    while (place < count && strcmp(all[place].name, name) != 0) {
        place++;
    }
    require(place < count, "find a statistic");
    return all[place].value.u64;
}

int main(int argc, char **argv) {
    VkDevice device = open_device();
    VkPipelineLayout layout = layout_on(device);
    int failures = argc < 2;
    for (int argument = 1; argument < argc; argument++) {
        VkPipeline pipeline = compile(device, layout, argv[argument]);
        const bool spills = statistic(device, pipeline, "Spilled VGPRs") || statistic(device, pipeline, "Spilled SGPRs") ||
                            statistic(device, pipeline, "Scratch size");
        printf("%-16s %3lu registers%s\n", argv[argument], statistic(device, pipeline, "VGPRs"), spills ? ", and SPILLS" : "");
        failures += spills;
    }
    return failures > 0;
}
